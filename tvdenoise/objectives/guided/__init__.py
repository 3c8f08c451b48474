"""The second problem of refinement: a bank of filters, with a weight for each response."""
