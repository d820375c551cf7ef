#include "scenarios/models/rotation_form.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numbers>

namespace kalmark::detail {
namespace {

constexpr double pi = std::numbers::pi;

/// Three angles and their derivatives, in one Singer chain.
class AngleChain : public RotationForm {
 public:
  explicit AngleChain(const Singer& singer) : singer_(singer) {}

  int size() const final { return 3 * (singer_.order + 1); }

  void add_states(StateList& states) const final {
    states.add("angle", "angles", "", "xyz");
    for (int i = 1; i <= singer_.order; ++i) {
      states.add(fmt::format("d{}angle", i), i == 1 ? "w" : i == 2 ? "dw" : "w_higher", "", "xyz");
    }
  }

  void add_noise(int first, SharedNoise& noise) const final { singer_.add_noise(first, noise); }

  Exprs moved(const Exprs& x, Tracer& tracer, SystemModel& model) const final {
    Exprs result;
    return result << SingerStep(singer_, 1, tracer, model)(chain(x));
  }

  Vec3 angular_velocity(const Exprs& x) const final { return world_rate(chain(x)[0], chain(x)[1]); }

  Exprs reading(const Quat& attitude, const std::vector<Triple>& rates,
                const Exprs& previous) const final {
    constexpr double h = 1e-6;  // The step of a central difference.
    const Vec3 w = derivative(rates, 0);
    const Vec3 dw = derivative(rates, 1);
    std::vector<Vec3> result(singer_.order + 1);
    result[0] = angles_of(attitude, previous.empty() ? Vec3{} : chain(previous)[0]);
    result[1] = angle_rates(result[0], w);
    if (singer_.order > 1) {
      result[2] = (0.5 / h) * (angle_rates(result[0] + h * result[1], w + h * dw) -
                               angle_rates(result[0] - h * result[1], w - h * dw));
    }
    Exprs x;
    return x << result;
  }

 protected:
  std::vector<Vec3> chain(const Exprs& x) const { return Unpack(x).vec3s(singer_.order + 1); }

 private:
  virtual Vec3 world_rate(const Vec3& angles, const Vec3& rates) const = 0;
  virtual Vec3 angles_of(const Quat& attitude, const Vec3& near) const = 0;

  Vec3 angle_rates(const Vec3& angles, const Vec3& w) const {
    return solve(world_rate(angles, {1, 0, 0}), world_rate(angles, {0, 1, 0}),
                 world_rate(angles, {0, 0, 1}), w);
  }

  Singer singer_;
};

/// The rotation vector xi, which is reset to the equivalent shorter one when |xi| passes pi.
class AngleAxis final : public AngleChain {
 public:
  using AngleChain::AngleChain;

  Quat attitude(const Exprs& x) const override { return exp_map(chain(x)[0]); }
  std::optional<Reset::Moves> reset() const override { return Reset::Moves::mean_and_covariance; }

  Exprs after_reset(const Exprs& x) const override {
    return flipped_if(pi * pi, dot(chain(x)[0], chain(x)[0]), x);
  }

  Exprs near(const Exprs& x, const Exprs& other) const override {
    return flipped_if(dot(chain(x)[0], chain(other)[0]), -pi * pi / 4, x);
  }

 private:
  /// If a < b, xi becomes xi - 2 pi xi / |xi|. The derivatives of that follow from
  /// Leibniz's rule, with those of g = s^-1/2, s = xi . xi, from 2 s g' = -s' g.
  Exprs flipped_if(const Expr& a, const Expr& b, const Exprs& x) const {
    const std::vector<Vec3> xi = chain(x);
    const int size = static_cast<int>(xi.size());
    const auto choose = [](int n, int k) {
      return std::round(std::tgamma(n + 1) / std::tgamma(k + 1) / std::tgamma(n - k + 1));
    };
    Exprs s(size);
    Exprs g(size);
    std::vector<Vec3> flipped = xi;
    for (int n = 0; n < size; ++n) {
      for (int k = 0; k <= n; ++k) s[n] += choose(n, k) * dot(xi[k], xi[n - k]);
      for (int k = 0; k < n; ++k) g[n] -= choose(n - 1, k) * 0.5 * s[k + 1] * g[n - 1 - k];
      for (int k = 1; k < n; ++k) g[n] -= choose(n - 1, k) * s[k] * g[n - k];
      g[n] = n == 0 ? 1 / sqrt(s[0]) : g[n] * (1 / s[0]);
      for (int k = 0; k <= n; ++k)
        flipped[n] = flipped[n] - (2 * pi * choose(n, k) * g[k]) * xi[n - k];
    }
    Exprs result;
    result << flipped;
    for (std::size_t i = 0; i < x.size(); ++i) result[i] = if_less(a, b, result[i], x[i]);
    return result;
  }

  Vec3 world_rate(const Vec3& angles, const Vec3& rates) const override {
    return left_jacobian(angles, rates);
  }
  Vec3 angles_of(const Quat& attitude, const Vec3& /*near*/) const override {
    return log_map(attitude);
  }
};

class RollPitchYaw final : public AngleChain {
 public:
  using AngleChain::AngleChain;

  Quat attitude(const Exprs& x) const override { return euler_attitude(chain(x)[0]); }
  std::optional<Reset::Moves> reset() const override { return std::nullopt; }

 private:
  Vec3 world_rate(const Vec3& angles, const Vec3& rates) const override {
    return euler_angular_velocity(angles, rates);
  }

  Vec3 angles_of(const Quat& attitude, const Vec3& near) const override {
    const Mat3 r = rotation_matrix(attitude);
    const Vec3 usual{atan2(r[2].y, r[2].z), atan2(-r[2].x, hypot(r[2].y, r[2].z)),
                     atan2(r[1].x, r[0].x)};
    const auto offset = [&](const Vec3& angles) {
      const Vec3 d = angles - near;
      return Vec3{wrapped(d.x), wrapped(d.y), wrapped(d.z)};
    };
    const Vec3 a = offset(usual);
    const Vec3 b = offset({usual.x + pi, pi - usual.y, usual.z + pi});
    return near + (length(a) <= length(b) ? a : b);
  }
};

/// q in Young and Chellappa's convention, then w and its derivatives.
class QuaternionForm : public RotationForm {
 public:
  QuaternionForm(const Singer& of_angles, int substeps, bool normalises)
      : singer_{of_angles.order - 1, of_angles.alpha, of_angles.sigma},
        substeps_(substeps),
        normalises_(normalises) {}

  int size() const override { return 4 + 3 * (singer_.order + 1); }

  void add_states(StateList& states) const override {
    states.add("q", "q", "", "1234");
    states.add_rotation(singer_.order);
  }

  void add_noise(int first, SharedNoise& noise) const override {
    singer_.add_noise(first + 4, noise);
  }

  /// Equation 7.
  Exprs moved(const Exprs& x, Tracer& tracer, SystemModel& model) const override {
    Quat q = attitude(x);
    const std::vector<Vec3> first = chain(x);
    for (int i = 0; i < substeps_; ++i) {
      const Vec3 w =
          i == 0 ? first[0] : SingerStep(singer_, double(i) / substeps_, tracer, model)(first)[0];
      q = exp_map((tracer.dt * (1.0 / substeps_)) * w) * q;
    }
    Exprs result;
    return result << stored(q) << SingerStep(singer_, 1, tracer, model)(first);
  }

  Quat attitude(const Exprs& x) const override { return conjugate(Unpack(x).quat()); }
  Vec3 angular_velocity(const Exprs& x) const override { return chain(x)[0]; }
  Expr scale(const Exprs& x) const override { return dot(attitude(x), attitude(x)); }
  std::optional<Reset::Moves> reset() const override {
    return normalises_ ? std::optional(Reset::Moves::mean) : std::nullopt;
  }

  Exprs after_reset(const Exprs& x) const override {
    Exprs result;
    return result << normalised(Unpack(x).quat()) << chain(x);
  }

  Exprs reading(const Quat& attitude, const std::vector<Triple>& rates,
                const Exprs& /*previous*/) const override {
    Exprs x;
    x << stored(attitude);
    for (int i = 0; i <= singer_.order; ++i) x << derivative(rates, i);
    return x;
  }

 protected:
  const Singer& singer() const { return singer_; }

 private:
  virtual Quat stored(const Quat& attitude) const { return conjugate(attitude); }

  std::vector<Vec3> chain(const Exprs& x) const {
    return Unpack(std::span(x).subspan(4)).vec3s(singer_.order + 1);
  }

  Singer singer_;
  int substeps_;
  bool normalises_;
};

/// Not the paper's: the same motion, with a unit quaternion whose error is a rotation vector.
class ErrorState final : public QuaternionForm {
 public:
  ErrorState(const Singer& of_angles, int substeps) : QuaternionForm(of_angles, substeps, false) {}

  void add_states(StateList& states) const override {
    states.add_attitude("angle", "angles");
    states.add_rotation(singer().order);
  }

  void add_noise(int first, SharedNoise& noise) const override {
    singer().add_noise(first + 3, noise);
  }

  Quat attitude(const Exprs& x) const override { return Unpack(x).quat(); }
  Expr scale(const Exprs& /*x*/) const override { return 1; }

 private:
  Quat stored(const Quat& attitude) const override { return normalised(attitude); }
};

}  // namespace

std::shared_ptr<const RotationForm> read_rotation_form(Section& model) {
  const std::string form = model.choice(
      "rotation", {"angle-axis", "roll-pitch-yaw", "quaternion", "error-state"}, "one of");
  const Singer singer = read_singer(model, "rotation", 4);
  const int substeps =
      model.count("substeps", 5, 1, 64, "quaternion and error-state: factors in the transition");
  const bool normalises = model.boolean("normalise_quaternion", false,
                                        "quaternion only: the naive reset after each update");
  if (form == "angle-axis") return std::make_shared<AngleAxis>(singer);
  if (form == "roll-pitch-yaw") return std::make_shared<RollPitchYaw>(singer);
  if (form == "error-state") return std::make_shared<ErrorState>(singer, substeps);
  return std::make_shared<QuaternionForm>(singer, substeps, normalises);
}

}  // namespace kalmark::detail
