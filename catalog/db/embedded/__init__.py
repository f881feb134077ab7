"""The PostgreSQL server that lives in a catalog's folder."""
