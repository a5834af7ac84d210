"""Stock assessment with a surplus-production model.

The modules here serve any method of estimation. Each method has a folder, whose `assess` turns
`StockData` into `BiomassTrajectories`, from which `report` makes the answer. The methods with
process error stand on the state-space model in core/.
"""
