"""What a matrix's rows mean: causes, the effects that they demand, and the SIFs that they form."""
