// Lends LAMMPS's ghosts to the analyses: how far the atoms have come since those were chosen, and the way to them.
#pragma once

#include "atom.h"
#include "comm.h"
#include "domain.h"
#include "neighbor.h"

#include <algorithm>
#include <cmath>
#include <memory>

namespace LAMMPS_NS {

// `Motion` in route.py says what these mean.
struct Motion {
  double drift, stretch, ghost_cutoff;
};

// What `Neighbor` keeps of its last build, for `neigh_modify check yes`.
struct LastBuild : Neighbor {
  using Neighbor::boxcheck;
  using Neighbor::boxhi_hold;
  using Neighbor::boxlo_hold;
  using Neighbor::corners_hold;
  using Neighbor::maxhold;
  using Neighbor::xhold;
};

// The box at that build, with its edges in the order of `Domain::h`.
inline void box_at_last_build(LAMMPS *lmp, double *low, double *h)
{
  const Domain *domain = lmp->domain;
  const Neighbor *neighbor = lmp->neighbor;
  std::copy_n(domain->boxlo, 3, low);
  std::copy_n(domain->h, 6, h);
  if (!domain->triclinic) std::fill_n(h + 3, 3, 0.0);
  if (!neighbor->dist_check || !(neighbor->*&LastBuild::boxcheck)) return;
  if (domain->triclinic) {
    const auto &corners = neighbor->*&LastBuild::corners_hold;
    const double *a = corners[1], *b = corners[2], *c = corners[4];
    std::copy_n(corners[0], 3, low);
    const double edges[] = {a[0] - low[0], b[1] - low[1], c[2] - low[2], c[1] - low[1], c[0] - low[0], b[0] - low[0]};
    std::copy_n(edges, 6, h);
  } else {
    std::copy_n(neighbor->*&LastBuild::boxlo_hold, 3, low);
    for (int k = 0; k < 3; k++) h[k] = (neighbor->*&LastBuild::boxhi_hold)[k] - low[k];
  }
}

inline Motion measure_motion(LAMMPS *lmp)
{
  const Domain *domain = lmp->domain;
  const Neighbor *neighbor = lmp->neighbor;
  const int owned = lmp->atom->nlocal;
  Motion motion = {INFINITY, 1, 0};
  // Kokkos keeps its own copy of the positions. LAMMPS does not keep an earlier box that has no periodic axis.
  const bool may_have_tilted = domain->triclinic && domain->box_change && !(neighbor->*&LastBuild::boxcheck);
  if (lmp->kokkos || may_have_tilted) return motion;

  double low[3], g[6], h[6] = {};
  box_at_last_build(lmp, low, g);
  std::copy_n(domain->h, domain->triclinic ? 6 : 3, h);
  // In a tilted box the cutoff is kept as a fraction of the box's height.
  motion.ghost_cutoff = lmp->comm->cutghost[2] * (domain->triclinic ? g[2] : 1);
  double *const *held = neighbor->*&LastBuild::xhold;
  if (!neighbor->dist_check || (owned && (!held || owned > neighbor->*&LastBuild::maxhold))) return motion;

  // The upper triangular matrix that takes the edges g to the edges h.
  const double xx = h[0] / g[0], yy = h[1] / g[1], zz = h[2] / g[2];
  const double xy = (h[5] - xx * g[5]) / g[1], yz = (h[3] - yy * g[3]) / g[2];
  const double xz = (h[4] - xx * g[4] - xy * g[3]) / g[2];
  motion.stretch = std::min({xx, yy, zz}) - std::sqrt(xy * xy + yz * yz + xz * xz);
  double farthest2 = 0;
  for (int i = 0; i < owned; i++) {
    const double *now = lmp->atom->x[i];
    const double x = held[i][0] - low[0], y = held[i][1] - low[1], z = held[i][2] - low[2];
    const double dx = now[0] - domain->boxlo[0] - (xx * x + xy * y + xz * z);
    const double dy = now[1] - domain->boxlo[1] - (yy * y + yz * z), dz = now[2] - domain->boxlo[2] - zz * z;
    farthest2 = std::max(farthest2, dx * dx + dy * dy + dz * dz);
  }
  motion.drift = std::sqrt(farthest2);
  return motion;
}

// Fills the ghosts' rows of an array from those of their owners. Collective.
inline void forward_rows(LAMMPS *lmp, double *values, int width)
{
  const size_t total = lmp->atom->nlocal + lmp->atom->nghost;
  std::unique_ptr<double *[]> rows(new double *[total]);
  for (size_t i = 0; i < total; i++) rows[i] = values + i * width;
  lmp->comm->forward_comm_array(width, rows.get());
}

}    // namespace LAMMPS_NS
