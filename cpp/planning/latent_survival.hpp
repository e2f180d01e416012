#pragma once

namespace trunccomp {

// A patient survives if a standard normal variable lies below `threshold`. Two patients of one site
// or cluster have variables with this `correlation`.
struct LatentSurvival {
  double threshold;
  double correlation;
};

// The variable that gives survival this chance, and this intraclass correlation from 0 up to 1.
LatentSurvival latent_survival(double chance, double icc);

}  // namespace trunccomp
