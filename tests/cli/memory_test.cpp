// The estimate of memory, against what the program takes.

#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cmath>

#include "tests/cli/program.hpp"

namespace kalmark::detail::as_run {
namespace {

std::string points(int count) {
  std::string list;
  for (int i = 0; i < count; ++i)
    list += fmt::format("[{:.3f},{:.3f},{:.3f}],", std::sin(i), std::cos(2 * i), std::sin(3 * i));
  return " --set 'truth.points=[" + list + "]' ";
}

class Memory : public Program {
 protected:
  void SetUp() override {
    if (sanitized_or_emulated) GTEST_SKIP() << "A sanitizer or an emulator takes memory too.";
  }

  /// Of this command alone, unlike getrusage's.
  double peak_bytes(const std::string& arguments) {
    const std::string command =
        "cd '" + scratch.path.string() + "' && exec '" KALMARK_PROGRAM "' " + arguments + " >out";
    const pid_t child = fork();
    if (child == 0) _exit(execl("/bin/sh", "sh", "-c", command.c_str(), nullptr));
    int status = 0;
    rusage usage{};
    wait4(child, &status, 0, &usage);
    EXPECT_EQ(status, 0);
    return 1024.0 * double(usage.ru_maxrss);
  }

  /// The exit status in a Slurm job with this much memory.
  int within(double bytes, const std::string& arguments) {
    return shell(fmt::format("SLURM_MEM_PER_NODE={:.0f} $K {}", bytes / (1 << 20), arguments));
  }
};

TEST_F(Memory, IsEstimatedWithinAFactorOfTwo) {
  const std::string run = "run young-chellappa-3pt --no-report --threads 1 --trials 1 ";
  for (const std::string& size :
       {"--filters ukf --set frames=1" + points(300), "--filters ml --set frames=60" + points(100),
        std::string("--filters rts --set frames=4000")}) {
    const double peak = peak_bytes(run + size);
    EXPECT_EQ(within(peak / 2, run + size), 2) << size.substr(0, 30);
    EXPECT_EQ(within(peak * 2, run + size), 0) << size.substr(0, 30) << file("err");
  }
  EXPECT_EQ(within(50e6, run + "--filters ekf,iekf" + points(300)), 0) << file("err");
}

// Loading these frames would itself run out of the memory that ulimit leaves.
TEST_F(Memory, IsCheckedBeforeManyFramesAreLoaded) {
  for (const char* command : {"run aitken-schwartz --set frames=1000000",
                              "sweep jwo-periodic --vary frames=10,1000000"}) {
    EXPECT_EQ(shell(std::string("ulimit -d 200000; $K ") + command), 2);
    EXPECT_THAT(file("err"), HasSubstr("filters or --threads"));
    EXPECT_FALSE(exists(scratch.path / "results"));
  }
}

}  // namespace
}  // namespace kalmark::detail::as_run
