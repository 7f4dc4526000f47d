"""Chapter 2: control variates, stratification and Latin hypercubes."""
