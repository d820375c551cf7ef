#include "scenarios/truth/pose_file.hpp"

#include <fmt/core.h>

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "kalmark/error.hpp"
#include "scenarios/truth/body_filter.hpp"
#include "support/tables/stamps.hpp"

namespace kalmark::detail {
namespace {

using Eigen::Vector3d;
using Eigen::Vector4d;

constexpr std::array<ColumnNames, 17> pose_headings{
    time_names,
    "tx x px posx prsrx *positionx *translationx",
    "ty y py posy prsry *positiony *translationy",
    "tz z pz posz prsrz *positionz *translationz",
    "qx quatx quaternionx qrsx *orientationx *rotationx",
    "qy quaty quaterniony qrsy *orientationy *rotationy",
    "qz quatz quaternionz qrsz *orientationz *rotationz",
    "qw quatw quaternionw qrsw *orientationw *rotationw",
    "r11",
    "r12",
    "r13",
    "r21",
    "r22",
    "r23",
    "r31",
    "r32",
    "r33"};
enum PoseHeading { first_position = 1, first_quaternion = 4, first_rotation = 8 };

constexpr std::string_view time_key = "truth.time_column";

constexpr int tum_width = 8;
constexpr int kitti_width = 12;
constexpr int euroc_width = 17;

/// More than rounding explains: the columns must hold something else.
constexpr double rotation_tolerance = 0.1;
/// Rows with one stamp are one pose measured twice if they are as near as this.
constexpr double repeat_angle = std::numbers::pi / 180;
constexpr double repeat_share_of_extent = 0.01;

/// The cells of the current row, unless all are empty, as where a tracker lost the body.
template <int size>
std::optional<Eigen::Matrix<double, size, 1>> pose_cells(TableReader& table,
                                                         const std::array<int, size>& columns) {
  Eigen::Matrix<double, size, 1> values;
  for (int i = 0; i < size; ++i) values[i] = table.number(columns[i]);
  if (values.array().isNaN().all()) return std::nullopt;
  if (values.hasNaN()) table.fail(table.line(), "the pose is incomplete. Fill or remove the row.");
  return values;
}

StampedPose make_pose(const Vector3d& p, const Vector4d& q, int line) {
  const Vector4d unit = q.normalized();
  return {0, {p[0], p[1], p[2]}, {unit[0], unit[1], unit[2], unit[3]}, line};
}

PoseFile read_matrices(TableReader& table, BodyFilter& body, double dt) {
  std::array<int, kitti_width> columns{};
  std::iota(columns.begin(), columns.end(), 0);
  if (table.is_headed() && table.find(pose_headings[first_rotation]) &&
      table.find(pose_headings[first_position])) {
    for (int i = 0; i < kitti_width; ++i) {
      columns[i] = table.require(
          pose_headings[i % 4 == 3 ? first_position + i / 4 : first_rotation + i - i / 4]);
    }
  }
  PoseFile file{"KITTI", {}, {}, {}};
  for (int row = 0; table.next(); ++row) {
    if (!(dt >= 1e-9 && row * dt < 4e9 && std::isfinite(dt))) {
      table.fail(table.line(),
                 fmt::format("KITTI rows cannot be {} s apart. Change the step.", dt));
    }
    if (!body.admits_row()) continue;
    const auto cells = pose_cells<kitti_width>(table, columns);
    if (!cells) continue;
    const Eigen::Map<const Eigen::Matrix<double, 3, 4, Eigen::RowMajor>> matrix(cells->data());
    const Eigen::Matrix3d r = matrix.leftCols<3>();
    if (!(r.transpose() * r).isIdentity(rotation_tolerance) || r.determinant() < 0) {
      table.fail(table.line(),
                 "12 columns are read as KITTI's matrix [R | t], row by row, but this R is not a "
                 "rotation. Correct it, or name the columns in a header.");
    }
    file.poses.push_back(make_pose(matrix.col(3), Eigen::Quaterniond(r).coeffs(), table.line()));
    file.poses.back().stamp = std::llround(row * dt * 1e9);
  }
  body.finish();
  return file;
}

struct QuaternionColumns {
  TimeColumns time;
  std::array<int, 7> pose{1, 2, 3, 4, 5, 6, 7};  ///< Of x, y, z, qx, qy, qz, qw.
  bool named = false;                            ///< Whether the file gives the quaternion's order.
};

QuaternionColumns find_columns(const TableReader& table, const std::string& time_column) {
  QuaternionColumns columns;
  if (!time_column.empty()) columns.time = {table.chosen(time_column, time_key)};
  columns.named = table.is_headed() || table.find(pose_headings[first_quaternion + 3]);
  const bool standard_width = table.width() == tum_width || table.width() == euroc_width;
  if (!columns.named && standard_width) return columns;
  if (!columns.named) {
    table.fail(
        table.line(),
        fmt::format("has {} columns, but TUM has 8, EuRoC 8 or 17 and KITTI 12. Name them in "
                    "a header: time tx ty tz qx qy qz qw.",
                    table.width()));
  }
  const auto quaternion = std::span(columns.pose).subspan(3);
  if (standard_width && !table.is_headed() && !table.find(pose_headings[first_position])) {
    // A remark such as "# order: qw qx qy qz".
    for (int i = 0; i < 4; ++i)
      quaternion[i] = table.find(pose_headings[first_quaternion + i]).value_or(-9);
    const int first = *std::min_element(quaternion.begin(), quaternion.end());
    for (int& column : quaternion) column += 4 - first;
    if (first >= 0 && *std::max_element(quaternion.begin(), quaternion.end()) == 7) return columns;
  }
  for (int i = 0; i < 4; ++i) quaternion[i] = table.require(pose_headings[first_quaternion + i]);
  // With the quaternion in its usual place, the other headings may be any words.
  const bool usual = standard_width && std::all_of(quaternion.begin(), quaternion.end(),
                                                   [](int i) { return i >= 4 && i < tum_width; });
  if (!usual || table.find(pose_headings[first_position])) {
    for (int i = 0; i < 3; ++i) columns.pose[i] = table.require(pose_headings[first_position + i]);
  }
  const bool first_is_free = std::count(columns.pose.begin(), columns.pose.end(), 0) == 0;
  if (!time_column.empty()) return columns;
  if (const auto found = find_times(table, columns.pose[0])) {
    columns.time = *found;
  } else if (!usual || !first_is_free) {
    table.fail(
        table.header_line(),
        fmt::format("the header has no column 'time'. Add it, or name it in '{}'.", time_key));
  }
  return columns;
}

PoseFile read_quaternions(TableReader& table, BodyFilter& body, const std::string& time_column) {
  const QuaternionColumns columns = find_columns(table, time_column);
  StampColumn stamps(table, columns.time);
  PoseFile file;
  while (table.next()) {
    if (!body.admits_row()) continue;
    const auto cells = pose_cells<7>(table, columns.pose);
    if (!cells) continue;
    const double norm = cells->tail<4>().norm();
    if (std::abs(norm - 1) > rotation_tolerance) {
      table.fail(table.line(), fmt::format("the quaternion has length {:.3g}, not 1. Check the "
                                           "order of the columns, or remove the row.",
                                           norm));
    }
    stamps.read();
    file.poses.push_back(make_pose(cells->head<3>(), cells->tail<4>(), table.line()));
  }
  body.finish();
  if (file.poses.empty()) return file;
  stamps.settle(time_key, file.warnings);

  const bool in_nanoseconds = stamps.unit() == 1;
  const bool scalar_first = !columns.named && (in_nanoseconds || table.width() == euroc_width);
  if (scalar_first && table.width() == tum_width && table.separator() != ',') {
    table.fail(file.poses[0].line,
               "has EuRoC's nanoseconds but not its commas, so the quaternion's order is in doubt. "
               "Add a header: '# time tx ty tz qx qy qz qw', or with qw before qx.");
  }
  file.format = scalar_first || columns.pose[6] == 4 ? "EuRoC" : "TUM";
  const std::vector<std::int64_t> nanoseconds = stamps.nanoseconds();
  for (std::size_t i = 0; i < file.poses.size(); ++i) {
    file.poses[i].stamp = nanoseconds[i];
    auto& q = file.poses[i].quaternion;
    if (scalar_first) std::rotate(q.begin(), q.begin() + 1, q.end());
  }
  return file;
}

Eigen::Map<Vector3d> position(StampedPose& pose) {
  return Eigen::Map<Vector3d>(pose.position.data());
}
Eigen::Map<Vector4d> quaternion(StampedPose& pose) {
  return Eigen::Map<Vector4d>(pose.quaternion.data());
}

/// q and -q are one rotation. The first gets a scalar that is not negative, so that the signs in
/// the file change nothing.
void align_signs(std::vector<StampedPose>& poses) {
  Vector4d before = Vector4d::UnitW();
  for (StampedPose& pose : poses) {
    if (quaternion(pose).dot(before) < 0) quaternion(pose) *= -1;
    before = quaternion(pose);
  }
}

/// Real recordings repeat a stamp now and then, where it was rounded. Such rows become their mean.
/// Returns where they disagree.
std::vector<StampConflict> merge_repeats(std::vector<StampedPose>& poses) {
  std::vector<StampConflict> conflicts;
  Eigen::AlignedBox3d extent;
  for (StampedPose& pose : poses) extent.extend(position(pose));
  const double reach = repeat_share_of_extent * extent.diagonal().norm();
  std::size_t kept = 0;
  int count = 1;
  for (std::size_t i = 1; i < poses.size(); ++i) {
    StampedPose& mean = poses[kept];
    if (poses[i].stamp != mean.stamp) {
      poses[++kept] = poses[i];
      count = 1;
      continue;
    }
    const Vector3d shift = position(poses[i]) - position(mean);
    const Vector4d turn = quaternion(poses[i]) - quaternion(mean);
    if (shift.norm() > reach || 2 * turn.norm() > repeat_angle) {
      if (conflicts.empty() || conflicts.back().stamp != mean.stamp) {
        conflicts.push_back({mean.stamp, poses[i].line, mean.line});
      }
      continue;
    }
    position(mean) += shift / ++count;
    quaternion(mean) += turn / count;
    if (!turn.isZero(0)) quaternion(mean).normalize();
  }
  poses.resize(std::min(poses.size(), kept + 1));
  return conflicts;
}

/// Nothing tells which row of a conflict is right, so none of them may shape the motion.
void drop_conflicts(PoseFile& file, const std::string& name) {
  if (file.conflicts.empty()) return;
  // Frame times count from the first stamp.
  if (file.conflicts[0].stamp == file.poses[0].stamp ||
      file.poses.size() < file.conflicts.size() + 2) {
    file.conflicts[0].refuse(name);
  }
  std::erase_if(file.poses, [&](const StampedPose& pose) {
    return std::ranges::binary_search(file.conflicts, pose.stamp, {}, &StampConflict::stamp);
  });
  align_signs(file.poses);
}

}  // namespace

std::string StampConflict::describe(const std::string& name) const {
  return fmt::format("{}:{}: has the time of line {} but another pose", name, line, other_line);
}

void StampConflict::refuse(const std::string& name) const {
  throw InputError(describe(name) +
                   ". Remove one of them, or save the times with all their digits.");
}

PoseFile parse_poses(std::string_view text, const std::string& name, double kitti_dt,
                     const PoseChoice& choice) {
  TableReader table(text, name, pose_headings);
  BodyFilter body(table, choice.parent_frame, choice.child_frame);
  const bool matrices =
      table.width() == kitti_width && !table.find(pose_headings[first_quaternion]);
  PoseFile file = matrices ? read_matrices(table, body, kitti_dt)
                           : read_quaternions(table, body, choice.time_column);
  std::stable_sort(file.poses.begin(), file.poses.end(),
                   [](const StampedPose& a, const StampedPose& b) { return a.stamp < b.stamp; });
  align_signs(file.poses);
  file.conflicts = merge_repeats(file.poses);
  drop_conflicts(file, name);
  if (file.poses.size() < 2) {
    table.fail(table.line(), "a trajectory needs poses at two times or more. Add rows.");
  }
  return file;
}

}  // namespace kalmark::detail
