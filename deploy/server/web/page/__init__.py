"""The live page's own template and scripts. Its map, charts and style are the report's."""
