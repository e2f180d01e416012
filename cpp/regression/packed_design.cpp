#include "regression/packed_design.hpp"

#include <algorithm>

#include "kernels/dispatch.hpp"

namespace trunccomp::adjusted {

PackedDesign::PackedDesign(const Design& design, std::size_t arrays, std::size_t lists)
    : kernels_(trunccomp::kernels().regression), starts_(design.starts), ends_(starts_.size() - 1) {
  const std::size_t lanes = kernels_->lanes;
  for (std::size_t g = 0; g < ends_.size(); ++g) {
    view_.length += (static_cast<std::size_t>(starts_[g + 1] - starts_[g]) + lanes - 1) / lanes;
    ends_[g] = view_.length;
  }
  view_.rows = static_cast<std::size_t>(design.rows());
  view_.groups = ends_.size();
  view_.ends = ends_.data();
  view_.width = static_cast<std::size_t>(design.columns.cols());

  const std::size_t in_arrays = (1 + view_.width + arrays) * slots();
  const std::size_t in_scratch = kernels_->scratch_size(view_);
  const std::size_t size = in_arrays + in_scratch + lists * (view_.groups + view_.width);
  storage_.reset(new double[size + lanes]);  // NOLINT(modernize-make-unique): left unwritten
  void* first = storage_.get();
  std::size_t room = (size + lanes) * sizeof(double);
  auto* const present =
      static_cast<double*>(std::align(lanes * sizeof(double), size * sizeof(double), first, room));
  view_.present = present;
  view_.columns = columns_ = present + slots();
  view_.scratch = present + in_arrays;
  lists_ = view_.scratch + in_scratch;

  // The first array briefly holds a column of ones, so that it can be packed.
  std::fill_n(array(0), view_.rows, 1.0);
  kernels_->pack(starts_.data(), view_.groups, array(0), present);
  for (Index j = 0; j < design.columns.cols(); ++j) {
    kernels_->pack(starts_.data(), view_.groups, design.columns.data() + j * design.rows(),
                   columns_ + static_cast<std::size_t>(j) * slots());
  }
}

void PackedDesign::pack(const Vector& values, double* array) const {
  kernels_->pack(starts_.data(), view_.groups, values.data(), array);
}

void PackedDesign::unpack(const double* array, Vector& values) const {
  values.resize(starts_.back());
  const double* from = array;
  for (std::size_t g = 0; g < ends_.size(); ++g) {
    const Index size = starts_[g + 1] - starts_[g];
    values.segment(starts_[g], size) = Eigen::Map<const Vector>(from, size);
    from = array + ends_[g] * kernels_->lanes;
  }
}

}  // namespace trunccomp::adjusted
