// The program as users run it.

#include <sys/resource.h>

#include "tests/cli/program.hpp"

namespace kalmark::detail::as_run {
namespace {

using testing::AllOf;

TEST_F(Program, ListsAndHelps) {
  EXPECT_EQ(shell("$K list && $K --help && $K sweep --help"), 0);
  EXPECT_THAT(file("out"), AllOf(HasSubstr("broida-wheel"), HasSubstr("sr-ukf"),
                                 HasSubstr("Examples:"), HasSubstr("--vary")));
}

TEST_F(Program, RunsWhatItShowsAndWhatItResolved) {
  ASSERT_EQ(shell("$K show broida-case1 --set frames=15 >mine.toml && $K run mine.toml --trials 7 "
                  "--seed 3 --out a && $K run a/scenario.toml --threads 1 --no-report --out b"),
            0)
      << file("err");
  expect_same("a/stats.csv", "b/stats.csv");
  EXPECT_THAT(file("out"), AllOf(HasSubstr("its RMSE is"), HasSubstr("a/report.html")));
  EXPECT_EQ(file("err"), "");
  EXPECT_THAT(file("a/report.html"), HasSubstr("data:image/svg+xml"));
  EXPECT_FALSE(exists(scratch.path / "b/report.html"));
}

TEST_F(Program, TunesAndRunsWhatItTuned) {
  ASSERT_EQ(
      shell("$K tune young-chellappa-3pt --set frames=10 --filters ekf --trials 16 --budget 10 "
            "--tuning-trials 16 --vary prior.scale=0.1:10 --out t && "
            "$K run t/tuned.toml --no-report --out r"),
      0)
      << file("err");
  EXPECT_THAT(file("t/summary.json"),
              AllOf(HasSubstr("\"settings\""), HasSubstr("\"prior.scale\""), HasSubstr("exploit")));
  EXPECT_THAT(file("t/report.html"), HasSubstr("data:image/svg+xml"));
  EXPECT_THAT(file("r/stats.csv"), HasSubstr("\nekf,"));
}

TEST_F(Program, ExitsWithTwoAndAMendOnBadInput) {
  for (const auto& [arguments, remedy] :
       {std::pair{"runn", "Did you mean 'run'"},
        {"run young-chellappa-3pt --trails 5", "Did you mean '--trials'"},
        {"run young-chellappa-3pt --filters ekf,ukff", "Did you mean 'ukf'"},
        {"run missing.toml", "missing.toml"},
        {"run young-chellappa-3pt --trials 0", "'trials'"},
        {"reproduce broda", "Did you mean 'broida'"},
        {"run", "SCENARIO"},
        {"sweep young-chellappa-3pt --vary noise.sigma=0.1,-1", "negative"}}) {
    EXPECT_EQ(shell(std::string("$K ") + arguments), 2) << arguments;
    EXPECT_THAT(file("err"), HasSubstr(remedy));
    EXPECT_FALSE(exists(scratch.path / "results"));
  }
}

TEST_F(Program, SaysThatTheProcessorIsTooOld) {
  const std::string emulator = KALMARK_OLD_PROCESSOR;
  if (emulator.empty()) GTEST_SKIP() << "This build runs on any processor, or is sanitized.";
  for (const std::string arguments : {"list", "show broida-case1", "run broida-case1", "bench"}) {
    EXPECT_EQ(shell(std::string(emulator).append(" $K ").append(arguments)), 1) << arguments;
    EXPECT_THAT(file("err"), AllOf(HasSubstr("this one lacks: "), HasSubstr("KALMARK_PORTABLE")));
  }
  EXPECT_EQ(shell(emulator + " $K --help"), 0);
}

TEST_F(Program, WritesTheDataWithoutGnuplot) {
  EXPECT_EQ(shell("PATH=/nowhere $K run young-chellappa-3pt --set name=../up"), 0);
  EXPECT_THAT(file("err"), HasSubstr("gnuplot was not found"));
  EXPECT_EQ(shell("test -s results/_*up*/stats.csv"), 0);
}

TEST_F(Program, KeepsEarlierResultsWhenTheDiskFills) {
  ASSERT_EQ(shell("$K run" + quick + "--out a && cp -r a b"), 0);
  EXPECT_EQ(shell("ulimit -f 40; $K run" + quick + "--seed 2 --out a"), 1);
  EXPECT_THAT(file("err"), HasSubstr("Free some space"));
  EXPECT_EQ(shell("diff -r a b"), 0) << file("out");
}

TEST_F(Program, ResumesAfterASignalOrAKill) {
  const std::string run = "$K run" + quick + "--filters ekf --threads 2 --checkpoint-every 0 ";
  const auto stop_with = [&](const std::string& signal) {
    return shell(run + "--trials 100000000 --out " + signal + " & while [ ! -f " + signal +
                 "/checkpoint.bin ]; do sleep 0.01; done; kill -" + signal + " $!; wait $!");
  };
  EXPECT_EQ(stop_with("TERM"), 1);
  EXPECT_THAT(file("err"), HasSubstr("--resume"));
  EXPECT_EQ(stop_with("INT"), 1);
  EXPECT_EQ(stop_with("KILL"), 137);
  const std::string trials = sanitized_or_emulated ? "--trials 20000 " : "--trials 600000 ";
  ASSERT_EQ(shell(run + trials + "--out whole"), 0);
  const std::string resume = run + trials + "--resume --out ";
  for (const std::string folder : {"TERM", "INT", "KILL"}) {
    ASSERT_EQ(shell(resume + folder), 0) << file("err");
    expect_same(folder + "/stats.csv", "whole/stats.csv");
  }
  EXPECT_EQ(shell(run + "--resume --seed 9 --out whole"), 2);
}

TEST_F(Program, SweepsAGridOnCommonRandomNumbers) {
  ASSERT_EQ(shell("$K sweep young-chellappa-3pt --set frames=10 --vary noise.sigma=0.1,0.2 --vary "
                  "ukf.alpha=0.01,1 --out grid && "
                  "$K sweep young-chellappa-3pt --set frames=10 --vary noise.kind=gaussian,uniform "
                  "--out line && $K run" +
                  quick + "--out single"),
            0);
  EXPECT_EQ(file("err"), "");
  const std::vector<Strings> rows = rows_of(file("grid/sweep.csv"));
  ASSERT_EQ(rows.size(), 1U + 4 * 3 * 19);
  EXPECT_THAT(Strings(rows[0].begin(), rows[0].begin() + 4),
              testing::ElementsAre("experiment", "noise.sigma", "ukf.alpha", "filter"));
  expect_same("grid/experiments/2/stats.csv", "single/stats.csv");
  EXPECT_EQ(rows[0].end()[-2], "time_averaged_error");
  EXPECT_EQ(rows[0].back(), "relative_error");
  EXPECT_THAT(file("grid/experiments/0/summary.json"),
              HasSubstr("\"time_averaged_error\": " + rows[1].end()[-2].substr(0, 6)));
  EXPECT_THAT(file("out"), HasSubstr("is recommended in"));
  EXPECT_TRUE(exists(scratch.path / "grid/figures/loss.svg") &&
              exists(scratch.path / "line/figures/overview.svg"));
}

TEST_F(Program, SharesTrialsOverRanksOrSaysThatItCannot) {
  if (std::string(KALMARK_MPI_LAUNCHER).empty()) {
    EXPECT_EQ(shell("OMPI_COMM_WORLD_SIZE=2 $K run" + quick), 1);
    EXPECT_THAT(file("err"), HasSubstr("without MPI"));
    return;
  }
  const std::string ranks =
      "OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 " KALMARK_MPI_LAUNCHER
      " --oversubscribe -n 3 ";
  const std::string run = "$K run" + quick + "--filters ekf ";
  const std::string sweep = "$K sweep" + quick + "--vary trials=7,200 --out ";
  ASSERT_EQ(shell(run + "--trials 60001 --out a && " + ranks + run + "--trials 300 --out b && " +
                  ranks + run + "--trials 60001 --threads 2 --resume --out b && " + sweep +
                  "c && " + ranks + sweep + "d"),
            0)
      << file("err");
  expect_same("a/stats.csv", "b/stats.csv");
  expect_same("c/sweep.csv", "d/sweep.csv");
  EXPECT_THAT(file("b/summary.json"), HasSubstr("\"ranks\": 3"));
  EXPECT_EQ(shell(ranks + run + "--set frame=3"), 2);
}

const std::string srun =
    "SLURM_STEP_NUM_TASKS=2 SLURM_NODELIST=localhost SLURM_JOBID=1 SLURM_STEP_ID=0 SLURM_PROCID=1 ";

TEST_F(Program, NeedsNoMpiToDescribeItselfOrToRunTasksApart) {
  for (const std::string& arguments : Strings{"--version", "run --help", "list",
                                              "show broida-case1", "run" + quick + "--no-mpi"}) {
    EXPECT_EQ(shell(std::string(srun).append("$K ").append(arguments)), 0) << arguments;
    EXPECT_NE(file("out"), "");
    EXPECT_EQ(file("err"), "");
  }
}

TEST_F(Program, RefusesToBeOneOfSeveralThatCannotMeet) {
  for (const char* launcher : {srun.c_str(), "PMI_SIZE=2 PMI_RANK=1 ", "MV2_COMM_WORLD_SIZE=4 "}) {
    EXPECT_EQ(shell(launcher + ("$K run" + quick)), 1) << launcher;
    EXPECT_THAT(file("err"), HasSubstr("--no-mpi"));
    EXPECT_FALSE(exists(scratch.path / "results"));
  }
}

TEST_F(Program, BenchesAndTracks) {
  ASSERT_EQ(shell("$K run" + quick +
                  "--save-trials 1 --out a && $K track a/trials/trial-0-measurements.csv "
                  "--scenario a/scenario.toml --out t"),
            0)
      << file("err");
  EXPECT_EQ(rows_of(file("t/ukf.tum")).size(), 10U);
  if (sanitized_or_emulated) return;
  ASSERT_EQ(shell("$K bench young-chellappa-3pt --set frames=10 --filters ekf,rts --out b"), 0)
      << file("err");
  EXPECT_THAT(file("b/bench.csv"),
              AllOf(HasSubstr("ekf,lanes_speed_up,"), HasSubstr("rts,lanes_frame_ns,"),
                    HasSubstr("tenfold_frames_time"), HasSubstr("_24_points")));
}

TEST_F(Program, NeedsLittleMemoryForManyTrials) {
  if (sanitized_or_emulated) GTEST_SKIP() << "A sanitizer or an emulator takes memory too.";
  ASSERT_EQ(
      shell("$K run young-chellappa-3pt --trials 100000 --threads 2 --filters ekf --no-report"), 0);
  rusage usage{};
  getrusage(RUSAGE_CHILDREN, &usage);
  EXPECT_LT(usage.ru_maxrss, 200'000);
}

/// These columns of each row, where cells may be quoted.
std::vector<Strings> columns_of(const std::string& csv, const std::vector<int>& columns) {
  std::vector<Strings> rows;
  std::istringstream lines(csv);
  for (std::string line; std::getline(lines, line);) {
    Strings cells(1);
    bool quoted = false;
    for (const char c : line) {
      if (c == '"') {
        quoted = !quoted;
      } else if (c == ',' && !quoted) {
        cells.emplace_back();
      } else {
        cells.back() += c;
      }
    }
    Strings& row = rows.emplace_back();
    for (const int column : columns) row.push_back(cells.at(column));
  }
  return rows;
}

TEST_F(Program, ReproducesThePapersWithAVerdictOnEachClaim) {
  ASSERT_EQ(shell(sanitized_or_emulated ? "$K reproduce young-chellappa --out r"
                                        : "$K reproduce --out r"),
            0)
      << file("err");
  EXPECT_EQ(file("err"), "");
  EXPECT_TRUE(
      file("r/claims.csv").starts_with("paper,claim,published,measured,verdict,criterion,"));
  EXPECT_THAT(file("out"),
              HasSubstr("  reproduced      The IEKF converges with constant precession"));
  const std::string page = file("r/index.html");
  EXPECT_LT(page.find("Figure 3."), page.find("</span> The IEKF converges with constant angular"));
  EXPECT_LT(page.find("</span> The IEKF converges with constant angular"), page.find("Figure 4."));
  EXPECT_TRUE(exists(scratch.path / "r/figures/young-chellappa-figure-6.pdf") &&
              exists(scratch.path / "r/young-chellappa-5pt/stats.csv"));
  auto verdicts = columns_of(contents(source_folder / "tests/data/verdicts.csv"), {0, 1, 2, 3});
  ASSERT_EQ(verdicts.size(), 1 + 39);
  if (sanitized_or_emulated) verdicts.resize(1 + 9);  // Young and Chellappa's come first.
  EXPECT_THAT(columns_of(file("r/claims.csv"), {0, 1, 4, 7}), testing::ElementsAreArray(verdicts));
  if (sanitized_or_emulated) return;
  EXPECT_THAT(file("out"),
              HasSubstr("  not reproduced  The UKF is several times as accurate as the EKF"));
  EXPECT_THAT(file("r/claims.csv"), Not(testing::ContainsRegex("[ ,(](nan|inf|-)[ ,)]")));
}

}  // namespace
}  // namespace kalmark::detail::as_run
