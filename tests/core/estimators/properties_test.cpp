// What every row of the estimators' table has to do.

#include <gmock/gmock.h>
#include <Eigen/Dense>
#include <Eigen/Geometry>

#include <random>

#include "core/estimators/implementation.hpp"
#include "core/estimators/stepper.hpp"
#include "core/geometry/rotation.hpp"
#include "core/math/eigen.hpp"
#include "core/math/linear_algebra.hpp"
#include "core/model/invariant_model.hpp"
#include "core/model/tracer.hpp"

namespace kalmark::detail {
namespace {

using Eigen::Matrix2d;
using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr int frames = 12;
constexpr double sigma = 0.05;

struct Record final : Listener {
  void estimated(const Step& step, const Belief<Lanes>& belief, const Innovation<Lanes>&) override {
    beliefs.insert_or_assign(step.frame, belief);
  }
  Estimate at(int frame, int trial) const { return estimate_in(beliefs.at(frame), trial); }

  std::map<int, Belief<Lanes>> beliefs;
  Health<Lanes> health;
};

class EveryEstimator : public testing::TestWithParam<std::string> {
 protected:
  void pose(const std::shared_ptr<SystemModel>& model, Prior prior, const Matrix& process_noise) {
    Numbers times(frames);
    std::iota(times.begin(), times.end(), 0);
    Problem& problem = setup.tuned;
    problem = {model,
               std::move(prior),
               independent_noise(model->observe, Numbers(model->observe.size, sigma)),
               make_schedule(
                   *model, [&](auto) { return process_noise; }, times, 1),
               {}};
    problem.tuning.ml_frames = {4, frames - 1};
    setup.ideal = problem;
    if (GetParam() == "imm") {
      problem.modes = std::make_shared<ModeSet>(
          ModeSet{{{"a", estimator_kind("ekf"), problem}, {"b", estimator_kind("sr-ukf"), problem}},
                  Matrix(2, 2, 0.5),
                  {0.5, 0.5}});
    }
    z = Measurements(frames, model->observe.size);
  }

  /// A position and its velocity, with the position measured. Some frames are missed.
  void pose_line(const StateKind& position, double start) {
    const auto model = std::make_shared<SystemModel>();
    model->add_state("x", position);
    model->add_state("v");
    model->channels = {{.name = "x", .turn = position.turn}};
    Tracer tracer(*model);
    const Exprs& x = tracer.state;
    const auto seen = [&](const Expr& e) { return model->channels[0].turn > 0 ? wrapped(e) : e; };
    model->transition = tracer.state_map({seen(x[0] + x[1]), x[1]});
    model->observe = tracer.function({seen(x[0])}, 1);
    pose(model, {{start, 0.1}, {0.04, 0.01}, {}}, from_eigen(line_noise));
    for (int k = 0; k < frames; ++k) {
      for (int trial = 0; trial < lane_count; ++trial) {
        const double value = number(seen(start + 0.12 * k + sigma * normal(random)));
        set_lane(z[k][0], trial, (k + trial) % 5 == 3 ? NAN : value);
      }
    }
  }

  /// A vehicle that drives in a circle, with its position measured in the first lane.
  void pose_vehicle(bool invariant) {
    auto model = std::make_shared<SystemModel>();
    model->add_state("heading", angle_state);
    model->add_state("x");
    model->add_state("y");
    model->channels.resize(2);
    Tracer tracer(*model);
    const Exprs& x = tracer.state;
    model->transition = tracer.state_map({wrapped(x[0] + 0.1), x[1] + cos(x[0]), x[2] + sin(x[0])});
    model->observe = model->report = tracer.function({x[1], x[2]}, 1);
    const LieGroup group{LieGroup::Side::right, true, {0, 0}, {{1, 1}, {2, 2}}};
    if (invariant)
      model = std::make_shared<SystemModel>(with_invariant_error(*model, group, false));
    pose(model, {{0, 0, 0}, Numbers(3, 0.01), {}}, diagonal_matrix(Numbers(3, 1e-3)));
    Vector2d position(0, 0);
    for (int k = 0; k < frames; ++k) {
      for (int c = 0; c < 2; ++c) set_lane(z[k][c], 0, position[c] + sigma * normal(random));
      position += Vector2d(std::cos(0.1 * k), std::sin(0.1 * k));
    }
  }

  std::unique_ptr<engine::Stepper> started_stepper(double offset) const {
    auto stepper = engine::make_stepper(setup.kind, setup.tuned);
    const Matrix covariance = setup.tuned.prior.covariance();
    Estimate start{setup.tuned.prior.mean, {covariance.cells().begin(), covariance.cells().end()}};
    start.mean[0] += offset;
    stepper->start(start);
    return stepper;
  }

  /// Even moves are updates, and odd ones predictions.
  void make_move(engine::Stepper& stepper, int move) const {
    const Step& step = setup.tuned.schedule[(move + 1) / 2];
    if (move % 2 == 1) return stepper.predict(step);
    Numbers seen;
    for (const Lanes& value : z.row(step.frame)) seen.push_back(value[0]);
    stepper.update(step, seen);
  }

  static std::string bits_told_by(const engine::Stepper& stepper) {
    ArchiveWriter writer;
    writer.list(stepper.estimate().mean);
    writer.list(stepper.estimate().covariance);
    writer.list(stepper.diagnostics());
    writer(std::array{stepper.nis(), stepper.nis_dof()});
    writer(stepper.failure());
    return writer.bytes;
  }

  /// Saves before every move of a run that ends in a breakdown, and goes on from each save.
  void expect_restored_exactly() {
    constexpr int moves = 2 * frames - 1;
    constexpr int fatal_frame = frames - 2;
    set_lane(z[fatal_frame][0], 0, INFINITY);
    const auto original = started_stepper(0);
    Texts saved;
    Texts told;
    for (int move = 0; move <= moves; ++move) {
      ASSERT_EQ(original->failure().cause == Cause::none, move <= 2 * fatal_frame) << move;
      saved.push_back(original->save());
      told.push_back(bits_told_by(*original));
      if (move < moves) make_move(*original, move);
    }
    original->restart();
    for (int first = 0; first <= moves; ++first) {
      const auto copy = started_stepper(0.05);
      copy->load(saved[first]);
      for (int move = first; move <= moves; ++move) {
        ASSERT_TRUE(bits_told_by(*copy) == told[move]) << first << " " << move;
        if (move < moves) make_move(*copy, move);
      }
      copy->restart();
      EXPECT_TRUE(bits_told_by(*copy) == bits_told_by(*original)) << first;
    }
    EXPECT_THROW(original->load(saved[0] + "x"), DamagedArchive);
    EXPECT_THROW(original->load(saved[0].substr(0, saved[0].size() - 1)), DamagedArchive);
  }

  Record run(Estimator& estimator) const {
    Record record;
    record.health = estimator.run({z}, record);
    return record;
  }
  Record run() const { return run(*make_estimator(setup)); }

  /// The line's state at `frame`, given the first `count` frames: one dense conditioning.
  Estimate conditioned(int frame, int count, int trial) const {
    const Matrix2d step{{1, 1}, {0, 1}};
    const Prior& prior = setup.tuned.prior;
    Eigen::VectorXd mean(2 * frames);
    Eigen::MatrixXd joint = Eigen::MatrixXd::Zero(2 * frames, 2 * frames);
    mean.head<2>() = Vector2d(prior.mean.data());
    joint.topLeftCorner<2, 2>() = Vector2d(prior.variance.data()).asDiagonal();
    for (int i = 2; i < 2 * frames; i += 2) {
      mean.segment<2>(i) = step * mean.segment<2>(i - 2);
      joint.middleRows<2>(i) = step * joint.middleRows<2>(i - 2);
      joint.middleCols<2>(i) = joint.middleCols<2>(i - 2) * step.transpose();
      joint.block<2, 2>(i, i) += line_noise;
    }
    for (int k = 0; k < count; ++k) {
      if (std::isnan(z[k][0][trial])) continue;
      const Eigen::VectorXd cross = joint.col(2 * k);
      const double variance = cross[2 * k] + sigma * sigma;
      mean +=
          cross * (std::remainder(z[k][0][trial] - mean[2 * k], 2 * std::numbers::pi) / variance);
      joint -= cross * cross.transpose() / variance;
    }
    const Matrix2d own = joint.block<2, 2>(2 * frame, 2 * frame);
    return {{mean[2 * frame], mean[2 * frame + 1]}, {own.data(), own.data() + 4}};
  }

  /// Particles come within five standard errors, of a tenth as many independent ones.
  void expect_exact_posterior() {
    constexpr double particles = 20'000;
    setup.tuned.tuning.values["pf.particles"] = particles;
    const double margin = GetParam() == "pf" ? 5 / std::sqrt(particles / 10) : 0;
    const Record record = run();
    ASSERT_EQ(record.beliefs.size(), setup.kind.every_frame ? frames : 2);
    for (const auto& [frame, belief] : record.beliefs) {
      for (int trial = 0; trial < lane_count; ++trial) {
        const Estimate exact = conditioned(frame, setup.kind.smoothing ? frames : frame + 1, trial);
        const Estimate own = estimate_in(belief, trial);
        EXPECT_NEAR(std::remainder(own.mean[0] - exact.mean[0], 2 * std::numbers::pi), 0,
                    1e-9 + margin * std::sqrt(exact.covariance[0]))
            << frame;
        EXPECT_NEAR(own.mean[1], exact.mean[1], 1e-9 + margin * std::sqrt(exact.covariance[3]))
            << frame;
        EXPECT_THAT(own.covariance,
                    testing::Pointwise(testing::DoubleNear(
                                           1e-10 + 2 * margin * std::ranges::max(exact.covariance)),
                                       exact.covariance));
      }
    }
  }

  const Matrix2d line_noise = 1e-3 * Matrix2d{{1.0 / 3, 0.5}, {0.5, 1}};
  EstimatorSetup setup{GetParam(), estimator_kind(GetParam()), {}, {}, {}};
  Measurements z;
  std::mt19937 random{1};
  std::normal_distribution<> normal;
};

TEST_P(EveryEstimator, GivesTheExactPosteriorOfALinearModel) {
  pose_line(real_state, 0);
  expect_exact_posterior();
}

TEST_P(EveryEstimator, GivesItAlsoForAnAngleThatPassesPi) {
  pose_line(angle_state, 2.6);
  expect_exact_posterior();
}

TEST_P(EveryEstimator, KeepsLanesAndRunsApart) {
  pose_line(real_state, 0);
  const auto estimator = make_estimator(setup);
  const Record first = run(*estimator);
  set_lane(z[2][0], 0, INFINITY);
  const Record second = run(*estimator);
  EXPECT_EQ(lane(second.health.alive(), 0), std::isfinite(second.at(frames - 1, 0).mean[0]))
      << "A lane that is not finite has to be reported.";
  for (int trial = 1; trial < lane_count; ++trial) {
    EXPECT_TRUE(lane(second.health.alive(), trial));
    EXPECT_EQ(first.at(frames - 1, trial).mean, second.at(frames - 1, trial).mean);
    EXPECT_EQ(first.at(frames - 1, trial).covariance, second.at(frames - 1, trial).covariance);
  }
}

TEST_P(EveryEstimator, ReadsLaterFramesOnlyIfItsRowSaysThatItSmooths) {
  pose_line(real_state, 0);
  const Record first = run();
  z[5][0] += 1;
  EXPECT_EQ(first.at(4, 0).mean != run().at(4, 0).mean, setup.kind.smoothing);
  EXPECT_FALSE(setup.kind.smoothing && setup.kind.causal);
}

TEST_P(EveryEstimator, StepsOneTrialAsItRunsLanesIfItsRowSaysThatItIsRecursive) {
  ASSERT_EQ(implementation_of(setup.kind).single != nullptr, setup.kind.recursive);
  if (!setup.kind.recursive) return;
  pose_line(real_state, 0);
  const auto filter = make_filter<double>(setup.kind, setup.tuned);
  Belief<double> prior(setup.tuned.model->space);
  prior.mean = setup.tuned.prior.mean;
  prior.set_variances(setup.tuned.prior.variance);
  filter->begin_trials(0, 1);
  filter->start(prior);
  for (const Step& step : setup.tuned.schedule) {
    if (step.frame > 0) filter->predict(step);
    const double seen = z[step.frame][0][1];
    filter->update(step, &seen);
  }
  EXPECT_THAT(filter->belief().mean,
              testing::Pointwise(testing::DoubleNear(1e-10), run().at(frames - 1, 1).mean));
}

TEST_P(EveryEstimator, GoesOnBitForBitFromASavedStateIfItIsRecursive) {
  if (!setup.kind.recursive) return;
  pose_line(real_state, 0);
  expect_restored_exactly();
  pose_vehicle(false);
  expect_restored_exactly();
}

TEST_P(EveryEstimator, DoesSoAlsoWithExactMeasurementsAndAsAnInvariantKalmanFilter) {
  if (!setup.kind.is_kalman()) return;
  pose_line(real_state, 0);
  setup.tuned.noise = independent_noise(setup.tuned.model->observe, Numbers{0});
  ASSERT_TRUE(setup.tuned.noise.exact);
  expect_restored_exactly();
  pose_vehicle(true);
  expect_restored_exactly();
}

// An attitude with an unknown spin about z, which sees two directions: five numbers, four errors.
TEST_P(EveryEstimator, IsConsistentOnAStateWithASmallerError) {
  const auto model = std::make_shared<SystemModel>();
  model->add_state("q", rotation_state);
  model->add_state("spin");
  model->channels.resize(6);
  Tracer tracer(*model);
  const Quat q = Unpack(tracer.state).quat();
  Exprs next;
  model->transition =
      tracer.state_map(next << q * exp_map({0.5, 0, tracer.state[4]}) << tracer.state[4]);
  Exprs seen;
  const Mat3 to_body = rotation_matrix(conjugate(q));
  model->observe = tracer.function(seen << to_body * Vec3{0, 0, 1} << to_body * Vec3{1, 0, 0}, 3);
  pose(model, {{0.5, -0.5, 0.5, 0.5, 0.3}, Numbers(4, 0.01), {}},
       diagonal_matrix(Numbers(4, 4e-4)));

  const auto draw = [&](double scale) -> Vector3d {
    return scale * Vector3d::NullaryExpr([&] { return normal(random); });
  };
  const auto turn = [](const Vector3d& v) {
    return Eigen::Quaterniond(Eigen::AngleAxisd(v.norm(), v.normalized()));
  };
  constexpr int trials = 256;
  const auto estimator = make_estimator(setup);
  std::map<int, double> nees;
  for (int first = 0; first < trials; first += lane_count) {
    Table<std::pair<Eigen::Quaterniond, double>> truth(frames, lane_count);
    for (int trial = 0; trial < lane_count; ++trial) {
      Eigen::Quaterniond attitude =
          Eigen::Quaterniond(setup.tuned.prior.mean.data()) * turn(draw(0.1));
      double spin = 0.3 + 0.1 * normal(random);
      for (int k = 0; k < frames; ++k) {
        truth[k][trial] = {attitude, spin};
        for (int c = 0; c < 6; ++c) {
          const Vector3d direction = attitude.conjugate() * Vector3d::Unit(c < 3 ? 2 : 0);
          set_lane(z[k][c], trial, direction[c % 3] + sigma * normal(random));
        }
        attitude = attitude * turn({0.5, 0, spin}) * turn(draw(0.02));
        spin += 0.02 * normal(random);
      }
    }
    const Record record = run(*estimator);
    for (const int k : {4, frames - 1}) {
      for (int trial = 0; trial < lane_count; ++trial) {
        const Estimate own = record.at(k, trial);
        const Eigen::Quaterniond attitude(own.mean.data());
        ASSERT_NEAR(attitude.norm(), 1, 1e-12);
        const Eigen::AngleAxisd off(attitude.conjugate() * truth[k][trial].first);
        Eigen::Vector4d error;
        error << off.angle() * off.axis(), truth[k][trial].second - own.mean[4];
        ASSERT_EQ(own.covariance.size(), 16);
        EXPECT_LT(own.covariance[0], sigma * sigma);
        nees[k] += error.dot(Eigen::Matrix4d(own.covariance.data()).inverse() * error);
      }
    }
  }
  for (const auto& [frame, sum] : nees)
    EXPECT_NEAR(sum / (4 * trials), 1, 4 * std::sqrt(2.0 / (4 * trials))) << frame;
}

TEST_P(EveryEstimator, HasARowThatHoldsTogether) {
  EXPECT_EQ(std::ranges::count(estimator_names(), GetParam()), 1);
  EXPECT_THAT(std::string(setup.kind.square_root_form),
              testing::AnyOf("", testing::AnyOfArray(estimator_names())));
  const Value empty;
  Section root(empty);
  Tuning tuning;
  tuning.read(root, setup.kind.settings);
  EXPECT_EQ(tuning.values.size(), setup.kind.settings.settings.size());
  for (const auto& [key, value] : tuning.values) EXPECT_EQ(Tuning()[key], value);
}

INSTANTIATE_TEST_SUITE_P(Table, EveryEstimator, testing::ValuesIn(estimator_names()),
                         [](const auto& row) {
                           std::string name = row.param;
                           std::ranges::replace(name, '-', '_');
                           return name;
                         });

}  // namespace

}  // namespace kalmark::detail
