def check(tables):
    """The recipe itself fails if two workers give other words than one."""
    memory = tables.titled("memory")
    assert 0 < memory.column("Not shared")[0] < memory.column("Resident")[0]
