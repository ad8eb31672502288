/** The studies that are run now and then, under one tab. */

import { grouped } from "../panel.js";
import { fit } from "./fit.js";
import { sensitivity } from "./sensitivity.js";
import { sweep } from "./sweep.js";
import { uncertainty } from "./uncertainty.js";

export const studies = grouped("Studies", {
  Sensitivity: sensitivity,
  Uncertainty: uncertainty,
  Sweep: sweep,
  "Fit a life": fit,
});
