"""The term dictionary, the tables of ids and the joins over them."""
