#pragma once

#include <sys/wait.h>

#include "tests/fixtures.hpp"

namespace kalmark::detail::as_run {

class Program : public testing::Test {
 protected:
  /// In a temporary folder, where $K is the program. Returns the exit status.
  int shell(const std::string& commands) {
    const int status = std::system(("cd '" + scratch.path.string() +
                                    "' && K='" KALMARK_EMULATOR KALMARK_PROGRAM "' && { " +
                                    commands + "; } >out 2>err")
                                       .c_str());
    return WEXITSTATUS(status);
  }
  std::string file(const std::string& name) const { return contents(scratch.path / name); }
  void expect_same(const std::string& a, const std::string& b) const {
    EXPECT_TRUE(!file(a).empty() && file(a) == file(b)) << a << " differs from " << b;
  }

  TemporaryFolder scratch;
};

inline const std::string quick = " young-chellappa-3pt --set frames=10 --no-report ";

}  // namespace kalmark::detail::as_run
