#pragma once

// Which kinds of interval and test a contrast has in a model, and which of them is its default.

#include <algorithm>

#include "answers/reason.hpp"
#include "inference/model.hpp"

namespace trunccomp {

// Why the contrast has no interval of this kind, whatever the data are, or else `none`.
Reason refusal(const Model& model, Contrast contrast, Kind kind);

// 95%. A test, which has no level, is of the kind that an interval at this level is.
const Level& usual_level();

Kind default_kind(const Model& model, Contrast contrast, const Level& level = usual_level());

// Whether something is true of a model, or of any of the models that it pools.
template <class Predicate>
bool in_any_data_set(const Model& model, Predicate is_true) {
  if (model.pooled().empty()) return is_true(model);
  return std::ranges::any_of(model.pooled(), [&](const Model* own) { return is_true(*own); });
}

}  // namespace trunccomp
