"""Work that joins several packages: from a fit to a plan, many regions, a whole study."""
