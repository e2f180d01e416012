#pragma once

#include <memory>

#include "inference/model.hpp"

namespace trunccomp {

// Fits a trial. This is the one place that chooses between the models. The model copies the data,
// and its `test` is of the given null hypothesis.
std::unique_ptr<Model> make_model(Method method, const TrialView& trial, Null null = {});

}  // namespace trunccomp
