// What the five papers' models share. Each reads its keys from a scenario's root section, or from
// a tuned copy's.
#pragma once

#include "core/model/tracer.hpp"
#include "scenarios/models/model_setup.hpp"
#include "scenarios/truth/world.hpp"

namespace kalmark::detail {

/// A paper's own file specialises this for its tag in scenarios/models/table.cpp.
template <class Tag>
PaperSetup read_model(Section& root, const World& world);

/// Chooses among them by `model.kind`. Readings that differ only in the prior and the noise share
/// one `SystemModel`.
class PaperModelReader {
 public:
  /// It refers to `world`.
  PaperModelReader(const World& world, double usual_dt) : world_(world), usual_dt_(usual_dt) {}

  /// The scenario's root comes first, then its tuned copies.
  PaperSetup operator()(Section& root);

 private:
  struct Reading {
    std::string structure;  ///< The keys of [model] that differ from the root's,
    std::string noise;      ///< with those of the noise apart.
    PaperSetup setup;
  };

  const World& world_;
  double usual_dt_;
  Value first_keys_;
  std::vector<Reading> readings_;
};

/// The values of `model.kind`.
Texts paper_model_kinds();

/// Names a model's states in order. Each also becomes a quantity of the given group.
class StateList {
 public:
  StateList(PaperSetup& setup, std::vector<StateBlock> blocks);
  void add(const std::string& name, const std::string& block, const std::string& group);
  /// prefix_x, prefix_y, ..., or whichever `axes` says.
  void add(const std::string& prefix, const std::string& block, const std::string& group,
           std::string_view axes);
  /// A rotation, which is no quantity. Its block holds its three errors, and its guess is a
  /// rotation vector.
  void add_attitude(const std::string& name, const std::string& block);
  /// Derivatives `first` to `last` of the position: v, a, d3r, ...
  void add_translation(int first, int last);
  /// The angular velocity and its derivatives up to `last`: w, dw, d2w, ...
  void add_rotation(int last);

 private:
  PaperSetup& setup_;
};

/// The same values, as parameters.
Vec3 as_parameters(Tracer& tracer, const Vec3& v);
Sensor as_parameters(Tracer& tracer, const Sensor& sensor);

/// The one camera of a monocular model, which must stand at the origin of the world's axes.
const Camera& only_camera(Section& model, const World& world);
/// An image point of that camera, at unit focal length.
std::array<double, 2> normalised_image(const Camera& camera, std::span<const double> z, int point);

/// Reads [prior.guess] and [prior.variance].
void read_prior(Section& root, PaperSetup& setup);
/// Reads [model.process_noise], as spectral densities or as variances per step. The states of
/// blocks named in `exempt` get none.
void read_diagonal_noise(Section& model, PaperSetup& setup, bool per_step,
                         const Texts& exempt = {});
void read_true_states(const World& world, ModelSetup& setup,
                      const std::function<Exprs(int frame)>& reading);

}  // namespace kalmark::detail
