/** Costs, stocks and the cheapest design, under one tab. */

import { grouped } from "../panel.js";
import { costs, stocks } from "./costs.js";
import { designs } from "./designs.js";

export const upkeep = grouped("Upkeep", { Costs: costs, Stocks: stocks, "Cheapest design": designs });
