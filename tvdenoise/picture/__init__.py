"""Pictures in memory, their named axes, and the blocks in which they are solved."""
