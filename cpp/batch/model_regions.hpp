#pragma once

// The versions of `region_batch` and `surface_batch` that fit each trial's model, as a batch with
// covariates or calibration needs.

#include "batch/regions_and_surfaces.hpp"

namespace trunccomp {

double model_regions(const Batch& batch, double level, std::size_t points,
                     const RegionTable& table);
double model_surfaces(const Batch& batch, const SurfaceTable& table);

}  // namespace trunccomp
