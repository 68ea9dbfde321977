"""Where a class may stand: seeds, the search at the most promising ones, and variations of followed poses."""
