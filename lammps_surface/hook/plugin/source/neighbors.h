// What LAMMPS knows of its ghosts and of the pair style's neighbor list.
#pragma once

#include "atom.h"
#include "comm.h"
#include "force.h"
#include "neigh_list.h"
#include "neighbor.h"
#include "pair.h"
#include "update.h"

#include <algorithm>
#include <cstring>

namespace LAMMPS_NS {

// `Neighborhood` in route.py says what these mean. `_Neighborhood` in interface.py has the same members.
struct Neighborhood {
  const char *pair_style;
  double skin, ghost_cutoff, list_cutoff;
  int just_built, ghost_count, newton, has_exclusions, drops_bonded;
  int list_index, list_rows, is_full;
  const int *atoms, *counts;
  int **neighbors;
};

// r-RESPA moves the atoms after it has built its lists.
inline bool is_just_built(LAMMPS *lmp)
{
  return lmp->neighbor->ago == 0 && (lmp->update->setupflag || strncmp(lmp->update->integrate_style, "respa", 5) != 0);
}

// A list in the host's memory that the pair style keeps up for all types, and cuts by distance alone.
inline NeighList *plain_pair_list(LAMMPS *lmp)
{
  Pair *pair = lmp->force->pair;
  for (int i = 0; pair && !pair->finitecutflag && i < lmp->neighbor->nlist; i++) {
    NeighList *list = lmp->neighbor->lists[i];
    if (list->requestor == pair && !(list->occasional || list->kokkos || list->iskip || list->history || list->ssa))
      return list;
  }
  return nullptr;
}

// 1 if a pair of owned atoms is listed with both, 0 if with one, and -1 without such a pair. The request that would
// say so has no installed header.
inline int is_full(const NeighList *list, int owned)
{
  for (int row = 0; row < list->inum; row++) {
    const int i = list->ilist[row];
    for (int k = 0; k < list->numneigh[i]; k++) {
      const int j = list->firstneigh[i][k] & NEIGHMASK;
      if (j >= owned) continue;
      const int *first = list->firstneigh[j];
      return std::any_of(first, first + list->numneigh[j], [i](int other) { return (other & NEIGHMASK) == i; });
    }
  }
  return -1;
}

inline Neighborhood describe_neighborhood(LAMMPS *lmp)
{
  const Neighbor *neighbor = lmp->neighbor;
  Neighborhood found = {};
  found.pair_style = lmp->force->pair_style;
  found.skin = neighbor->skin;
  found.just_built = is_just_built(lmp);
  found.ghost_count = lmp->atom->nghost;
  // Other modes have a cutoff for each kind of atom, and `comm_modify group`, which needs a first group, drops some.
  if (lmp->comm->mode == Comm::SINGLE && !lmp->atom->firstgroupname)
    found.ghost_cutoff = std::max(lmp->comm->cutghostuser, neighbor->cutneighmax);
  found.list_cutoff = neighbor->cutneighmin;
  found.newton = lmp->force->newton_pair;
  found.has_exclusions = neighbor->exclude || neighbor->includegroup;
  found.drops_bonded = lmp->atom->molecular && std::count(neighbor->special_flag + 1, neighbor->special_flag + 4, 0);
  found.list_index = -1;
  if (const NeighList *list = plain_pair_list(lmp)) {
    found.list_index = list->index;
    found.list_rows = list->inum;
    found.is_full = list->inum == lmp->atom->nlocal ? is_full(list, list->inum) : -1;
    found.atoms = list->ilist;
    found.counts = list->numneigh;
    found.neighbors = list->firstneigh;
  }
  return found;
}

}    // namespace LAMMPS_NS
