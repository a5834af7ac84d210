// The tabs. Besides what result/view.js needs of it, an analysis may have:
//   fields(context, texts)            its form (see ui/form.js)
//   request(values, context, signal)  its fields of the request, if not just the form's values
//   takesRules                        whether it applies the season, quota and trigger
//   controls                          labels for the API's fields that no one control stands for

import { basins } from "./basins.js";
import { bifurcation } from "./bifurcation.js";
import { bionomic } from "./bionomic.js";
import { ensemble } from "./ensemble.js";
import { fit } from "./fit.js";
import { optimalHarvest } from "./optimal-harvest.js";
import { sensitivity } from "./sensitivity.js";
import { stabilityMap } from "./stability-map.js";
import { stability } from "./stability.js";
import { trajectory } from "./trajectory.js";
import { yieldCurve } from "./yield.js";

export const ANALYSES = [
  trajectory,
  stability,
  bifurcation,
  stabilityMap,
  basins,
  sensitivity,
  yieldCurve,
  bionomic,
  optimalHarvest,
  ensemble,
  fit,
];
