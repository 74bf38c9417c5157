"""The SPARQL 1.1 protocol and a query page, for `rdfkb serve`."""
