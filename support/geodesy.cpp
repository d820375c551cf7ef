#include "support/geodesy.hpp"

#include <GeographicLib/LocalCartesian.hpp>

namespace kalmark::detail {

LocalFrame::LocalFrame(const Point& origin)
    : frame_(std::make_shared<GeographicLib::LocalCartesian>(origin[0], origin[1], origin[2])) {}

LocalFrame::Point LocalFrame::to_local(const Point& geodetic) const {
  Point local{};
  frame_->Forward(geodetic[0], geodetic[1], geodetic[2], local[0], local[1], local[2]);
  return local;
}

LocalFrame::Point LocalFrame::to_geodetic(const Point& local) const {
  Point geodetic{};
  frame_->Reverse(local[0], local[1], local[2], geodetic[0], geodetic[1], geodetic[2]);
  return geodetic;
}

}  // namespace kalmark::detail
