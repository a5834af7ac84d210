// The methods of assessment, as the page names them.

export const RECOMMENDED_METHOD = "bayesian";

export const METHODS = [
  ["bayesian", "Bayesian (recommended)"],
  ["state-space", "State-space, as in SPiCT"],
  ["catch-only", "Catch only, with no index"],
  ["observation-error", "Observation error only"],
];
