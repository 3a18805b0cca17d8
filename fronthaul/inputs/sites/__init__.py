"""The user's own tables of sites and links. Each step takes what the one before has settled.

formats/     bytes to a `Table`: the archive, the encoding and the separator
header       which of its rows is the header
columns      which columns could play which of the `roles`; `layout` runs these three steps
rows         a column as texts or as numbers in our `units`, and the rows that are bad
positions/   which columns are the position, and where on the Earth that is
site_file    a list of sites; `link_table` is the same for links
assembly     the sites on one plane, as a scenario's SCs and NFPs
"""
