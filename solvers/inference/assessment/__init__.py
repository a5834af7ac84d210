"""Stock assessment with a surplus-production model.

The modules here serve any method of estimation. Each method has a folder, whose `assess` turns
`StockData` into `BiomassTrajectories`, from which the status and the projection follow.
"""
