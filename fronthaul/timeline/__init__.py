"""Time: flights, traffic and batteries, and the scenario that they give at each moment."""
