#pragma once

#include <memory>

#include "inference/model.hpp"
#include "permutation/mean_permuter.hpp"

namespace trunccomp {

// Fits a trial. This is the one place that chooses between the models. The model copies the data,
// and its `test` is of the given null hypothesis, which for a trial with clusters must be no
// effect.
std::unique_ptr<Model> make_model(Method method, const TrialView& trial, Null null = {});

// The same model's W1 under other assignments of the arms. The rows must outlive it.
std::unique_ptr<MeanPermuter> make_permuter(Method method, const ObservedRows& rows);

}  // namespace trunccomp
