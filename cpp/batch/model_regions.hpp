#pragma once

// `region_batch` and `surface_batch` for a batch that needs each trial's model: one with covariates
// or calibration.

#include "batch/regions_and_surfaces.hpp"

namespace trunccomp {

double model_regions(const Batch& batch, double level, std::size_t points,
                     const RegionTable& table);
double model_surfaces(const Batch& batch, const SurfaceTable& table);

}  // namespace trunccomp
