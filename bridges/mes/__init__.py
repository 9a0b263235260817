"""The MES bridge: calls, queries and configuration in, answers out."""
