"""SPARQL 1.1 query and update, evaluated on columns of ids."""
