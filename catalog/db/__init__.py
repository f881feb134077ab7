"""PostgreSQL: connections, tables and bulk transfer."""
