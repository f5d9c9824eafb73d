"""From nodal histories to the critical planes, zones and sections that the life stage reads."""
