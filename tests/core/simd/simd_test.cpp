#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include "core/simd/downdate.hpp"
#include "core/simd/evaluator.hpp"
#include "core/simd/jacobi.hpp"
#include "core/simd/ldl.hpp"
#include "core/simd/root_array.hpp"
#include "tests/core/dense.hpp"

namespace kalmark::detail {
namespace {

/// Every remainder of a tile, and several tiles.
constexpr std::array sizes{1, 2, 3, 4, 5, 6, 7, 8, 13};

/// D L^T, from Cholesky's factor.
MatrixXd scaled_factor(const MatrixXd& p) {
  const MatrixXd u = p.llt().matrixU();
  return u.diagonal().asDiagonal() * u;
}

TEST(Ldl, FactorsAndSolvesInEachLane) {
  for (const int n : sizes) {
    const auto p = in_lanes([&](int t) { return packed(random_covariance(n, t)); });
    const auto given = in_lanes([&](int t) { return cells_of(random_matrix(n, 1, 50 + t)); });
    Ldl<Lanes> ldl(n);
    ldl.factor(p.data());
    auto x = given;
    const Lanes distance = ldl.forward(x.data());
    ldl.backward(x.data());
    for (int t = 0; t < lane_count; ++t) {
      const MatrixXd own = random_covariance(n, t);
      const MatrixXd solution = own.llt().solve(dense(given, t));
      EXPECT_TRUE(agree(dense(ldl.scaled(0), n, n, padded(n), t), scaled_factor(own)));
      EXPECT_TRUE(agree(dense(x, t), solution));
      EXPECT_NEAR(distance[t], solution.cwiseProduct(dense(given, t)).sum(), 1e-11);
    }
  }
}

/// Of rank 4: state 2 is the sum of the first two, and state 4 is known.
MatrixXd singular_covariance() {
  const MatrixXd a{{2, 0, 0, 0},  {1, 1, 0, 0}, {3, 1, 0, 0},
                   {1, -1, 4, 0}, {0, 0, 0, 0}, {1, 2, 3, 0.5}};
  return a * a.transpose();
}
const Doubles singular_inverses{0.25, 1, 0, 0.0625, 0, 4};

TEST(Ldl, GivesNullPivotsNoWeight) {
  const MatrixXd p = singular_covariance();
  const Doubles entries = packed(p);
  Ldl<double> ldl(6);
  ldl.factor(entries.data());
  for (int i = 0; i < 6; ++i) EXPECT_EQ(ldl.inverse(i), singular_inverses[i]);
  const MatrixXd weights = random_matrix(6, 1, 1);
  const MatrixXd right = p * weights;
  Doubles x = cells_of(right);
  EXPECT_NEAR(ldl.forward(x.data()), right.cwiseProduct(weights).sum(), 1e-11);
  ldl.backward(x.data());
  EXPECT_TRUE(agree(p * dense(x), right));
}

TEST(Ldl, TellsRoundingErrorFromASmallPivotAndShowsANegativeOne) {
  const Doubles p{1, 1, 1 + 1e-15, 0, 0, 1e-30, 2, 2, 0, 1};
  Ldl<double> ldl(4);
  ldl.factor(p.data());
  EXPECT_EQ(ldl.inverse(1), 0);
  EXPECT_DOUBLE_EQ(ldl.inverse(2), 1e30);
  EXPECT_EQ(ldl.pivot(3), -3);
  EXPECT_EQ(ldl.inverse(3), 0);
}

/// The covariance of the triangle that is left of these rows.
MatrixXd triangularised(const MatrixXd& a, const Doubles& z = {}) {
  const int n = static_cast<int>(a.cols());
  RootArray<double> array(n, 32);
  for (int j = 0; j < a.rows(); ++j) std::ranges::copy(cells_of(a.row(j), n), array.add_row());
  array.decouple_unseen(z.data(), static_cast<int>(z.size()));
  array.triangularise();
  const MatrixXd r = dense(array.row(0), n, n, n + tile).triangularView<Eigen::Upper>();
  return r.transpose() * r;
}

TEST(RootArray, KeepsTheCovarianceOfManyOrFewRows) {
  for (const int n : sizes) {
    for (const int rows : {2, n, 2 * n + 1}) {
      MatrixXd a = random_matrix(rows, n, n);
      if (n > 2) a.col(1).setZero();
      EXPECT_TRUE(agree(triangularised(a), a.transpose() * a));
    }
  }
}

TEST(RootArray, MakesAnUnseenColumnIndependent) {
  MatrixXd a = random_matrix(6, 4, 1);
  const MatrixXd own = triangularised(a, {0, NAN});
  a.col(1).setZero();
  MatrixXd expected = a.transpose() * a;
  expected(1, 1) = 1;
  EXPECT_TRUE(agree(own, expected));
}

TEST(Diagonalise, FindsTheEigenvaluesInEachLane) {
  for (const int n : sizes) {
    // One lane needs no rotation, and the others are indefinite.
    const auto matrix = [&](int t) -> MatrixXd {
      return t == 0 ? identity(n) : MatrixXd(random_covariance(n, t) - 2 * identity(n));
    };
    auto s = in_lanes([&](int t) { return cells_of(matrix(t), n); });
    std::vector<Lanes> e(s.size());
    diagonalise(s.data(), e.data(), n);
    for (int t = 0; t < lane_count; ++t) {
      const MatrixXd vectors = dense(e.data(), n, n, n, t);
      VectorXd values = dense(s.data(), n, n, n, t).diagonal();
      EXPECT_TRUE(agree(vectors * vectors.transpose(), identity(n)));
      EXPECT_TRUE(agree(vectors.transpose() * MatrixXd(values.asDiagonal()) * vectors, matrix(t)));
      std::sort(values.begin(), values.end());
      EXPECT_TRUE(agree(values, Eigen::SelfAdjointEigenSolver<MatrixXd>(matrix(t)).eigenvalues()));
    }
  }
}

TEST(Kernels, FormAndSubtractOuterProducts) {
  for (const int n : sizes) {
    for (const int rows : sizes) {
      const MatrixXd u = random_matrix(rows, n, 1);
      const MatrixXd w = random_matrix(rows, n, 2);
      Doubles p(triangle(n), NAN);
      gram(p.data(), n, cells_of(u, padded(n)).data(), padded(n), rows);
      EXPECT_TRUE(agree_packed(p, u.transpose() * u));
      subtract_outer(p.data(), n, cells_of(u, padded(n)).data(), cells_of(w, padded(n)).data(),
                     padded(n), rows);
      EXPECT_TRUE(agree_packed(p, u.transpose() * u - u.transpose() * w));
    }
  }
}

TEST(Kernels, MultiplyASparseBlockByASymmetricMatrix) {
  const MatrixXd p = random_covariance(7, 1);
  const Doubles linearised = cells_of(random_matrix(20, 1, 2));
  for (int rows = 1; rows <= max_block_rows; ++rows) {
    const JacobianBlock block{.size = rows, .columns = {0, 3, 6}, .offset = 5};
    MatrixXd h = MatrixXd::Zero(rows, 7);
    for (int i = 0; i < 3 * rows; ++i) h(i % rows, block.columns[i / rows]) = linearised[5 + i];
    Doubles product(rows * padded(7));
    with_size(rows, [&](auto g) {
      block_times_symmetric<g()>(block, &linearised[block.offset], packed(p).data(),
                                 SymmetricLayout<double>(7), product.data());
    });
    EXPECT_TRUE(agree(dense(product.data(), rows, 7, padded(7)), h * p));
  }
}

template <int G, int N>
void expect_kalman_downdate() {
  const MatrixXd p = random_covariance(N, 1);
  const MatrixXd h = random_matrix(G, N, 2);
  const MatrixXd y = random_matrix(G, 1, 3);
  const MatrixXd s = h * p * h.transpose() + identity(G);
  const MatrixXd gain = s.llt().solve(MatrixXd(h * p)).transpose();
  const MatrixXd scaled = scaled_factor(s);
  FactoredInnovation<double> factored{};
  for (int g = 0; g < G; ++g) {
    factored.inverse[g] = 1 / scaled(g, g);
    factored.y[g] = y(g, 0);
    for (int c = 0; c < g; ++c) {
      factored.l[g][c] = scaled(c, g) / scaled(c, c);
      factored.y[g] -= factored.l[g][c] * factored.y[c];
    }
  }
  Doubles cross = cells_of(h * p, padded(N));
  Doubles gains(cross.size());
  Doubles shift(N, 1);
  Doubles own = packed(p);
  downdate<G>(factored, cross.data(), shift.data(), own.data(), N, gains.data());
  EXPECT_TRUE(agree(dense(shift), MatrixXd::Ones(N, 1) + gain * y));
  EXPECT_TRUE(agree_packed(own, p - gain * h * p));
}

TEST(Downdate, IsKalmans) {
  expect_kalman_downdate<1, 3>();
  expect_kalman_downdate<2, 5>();
  expect_kalman_downdate<3, 9>();
  expect_kalman_downdate<4, 7>();
}

void expect_same(double own, double expected, double tolerance) {
  if (std::isfinite(expected)) {
    EXPECT_NEAR(own, expected, tolerance * std::abs(expected));
  } else {
    EXPECT_THAT(own, testing::NanSensitiveDoubleEq(expected));
  }
}

TEST(LaneFunctions, AgreeWithTheStandardLibraryWhateverTheOtherLanesHold) {
  struct Case {
    const char* name;
    Lanes (*own)(Lanes);
    double (*expected)(double);
  };
  const Case cases[]{{"sin", math::sin, std::sin},      {"cos", math::cos, std::cos},
                     {"exp", math::exp, std::exp},      {"log", math::log, std::log},
                     {"tanh", math::tanh, std::tanh},   {"sqrt", math::sqrt, std::sqrt},
                     {"floor", math::floor, std::floor}};
  Doubles points{0, 1e-300, -1e-9, 600, -600, 123456.7, -1e7, 1e18, INFINITY, -INFINITY, NAN};
  for (int i = -40; i <= 40; ++i) points.push_back(0.37 * i);
  for (const Case& function : cases) {
    for (const double x : points) {
      SCOPED_TRACE(testing::Message() << function.name << " of " << x);
      const double alone = function.own(broadcast<Lanes>(x))[1];
      expect_same(alone, function.expected(x), 2e-15);
      Lanes mixed = broadcast<Lanes>(1e15);
      set_lane(mixed, 1, x);
      expect_same(function.own(mixed)[1], alone, 0);
    }
  }
}

TEST(LaneFunctions, GiveWeightsFromTheirLogarithms) {
  for (int i = 0; i < 700; ++i) {
    const Lanes x = 3 - 0.4 * i - 0.05 * lane_numbers();
    Lanes weight;
    math::exp_below(3, {&x, 1}, &weight);
    for (int l = 0; l < lane_count; ++l) ASSERT_NEAR(weight[l] / std::exp(x[l] - 3), 1, 1e-9);
  }
  Lanes none = broadcast<Lanes>(-INFINITY);
  math::exp_below(3, {&none, 1}, &none);
  EXPECT_EQ(none[0], 0);
}

TEST(LaneFunctions, OfTwoArgumentsAgreeInEveryQuadrant) {
  const Doubles points{-3, -2, -0.4, 0, 1e-9, 0.41, 0.42, 0.5, 1, 7};
  for (const double a : points) {
    for (const double b : points) {
      SCOPED_TRACE(testing::Message() << a << ", " << b);
      expect_same(math::atan2(broadcast<Lanes>(a), broadcast<Lanes>(b))[0], std::atan2(a, b),
                  1e-15);
      expect_same(math::pow(broadcast<Lanes>(a), broadcast<Lanes>(b))[0], std::pow(a, b), 1e-14);
    }
    EXPECT_NEAR(math::wrap(broadcast<Lanes>(5 * a), 2 * std::numbers::pi)[0],
                std::remainder(5 * a, 2 * std::numbers::pi), 1e-14);
  }
}

/// Every instruction of a tape but Stumpff's, on Exprs or on numbers.
template <class T>
std::vector<T> formulas(const T& x, const T& y, const T& r, const T& dt, const T& p) {
  using std::atan2, std::cos, std::exp, std::floor, std::log, std::pow, std::sin, std::sqrt,
      std::tanh;
  const T shared = x * y;
  return {-x,
          sqrt(x),
          sin(x) * cos(y) + r,
          exp(y) * dt - p,
          p - log(x) * tanh(y),
          floor(y),
          x / y,
          atan2(y, x),
          pow(x, y),
          if_less(y, 0, r, p),
          shared + dt,
          shared - r,
          shared,
          shared,
          y,
          T(2.5)};
}

template <class V, class Make>
void expect_formulas(const Make& make) {
  Graph graph;
  Exprs outputs =
      formulas(graph.input(Op::state, 0), graph.input(Op::state, 1), graph.input(Op::reference, 1),
               graph.input(Op::clock, 1), graph.input(Op::parameter, 1));
  for (const int order : {0, 1}) outputs.push_back(stumpff(order, graph.input(Op::state, 0)));
  const Program program = extract_program(graph, outputs);
  auto run = make(program);
  const Doubles parameters{9, 1.7};
  // A second run would show a constant that the first overwrote.
  V numbers{};
  for (int t = 0; t < width<V>; ++t) set_lane(numbers, t, t);
  for (const double start : {0.3, 2.1, 40.0}) {
    const std::array<V, 2> x{start + numbers, 0.3 * numbers - 0.4};
    const std::array<V, 2> reference{V{}, 3 - numbers};
    std::vector<V> own(outputs.size());
    run(x.data(), reference.data(), {{5, 0.25, 20}, parameters.data()}, own.data());
    for (int t = 0; t < width<V>; ++t) {
      Doubles expected =
          formulas<double>(lane(x[0], t), lane(x[1], t), lane(reference[1], t), 0.25, 1.7);
      const double angle = std::sqrt(lane(x[0], t));
      expected.insert(expected.end(), {std::cos(angle), std::sin(angle) / angle});
      EXPECT_TRUE(agree(dense(own, t), dense(expected), 1e-14));
    }
  }
}

TEST(Interpreter, ComputesWhatTheSameCodeDoesOnNumbers) {
  expect_formulas<Lanes>([](const Program& program) { return Interpreter<Lanes>(program.tape); });
}

TEST(Evaluator, HasTheStandardLibrarysFunctionsOverTheirWholeRange) {
  Graph graph;
  const Expr x = graph.input(Op::state, 0);
  const Program program = extract_program(graph, Exprs{exp(x), sin(x), cos(x), atan2(x, -3)});
  Evaluator<Lanes> run(program);
  Doubles points{0,        1e-300, -1e-9, 709,      711,       -700, -800,
                 123456.7, -1e7,   1e18,  INFINITY, -INFINITY, NAN};
  for (int i = -2000; i <= 2000; ++i) points.push_back(0.0371 * i);
  for (const double point : points) {
    SCOPED_TRACE(point);
    const auto given = broadcast<Lanes>(point);
    std::array<Lanes, 4> own{};
    run(&given, nullptr, {}, own.data());
    const std::array expected{std::exp(point), std::sin(point), std::cos(point),
                              std::atan2(point, -3)};
    for (int i = 0; i < 4; ++i) expect_same(own[i][0], expected[i], 1e-15);
  }
}

TEST(Evaluator, ComputesWhatTheSameCodeDoesOnNumbers) {
  expect_formulas<Lanes>([](const Program& program) { return Evaluator<Lanes>(program); });
  expect_formulas<double>([](const Program& program) { return Evaluator<double>(program); });
}

}  // namespace
}  // namespace kalmark::detail
