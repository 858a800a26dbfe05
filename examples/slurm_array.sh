#!/usr/bin/env bash
#SBATCH --array=1-20
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=1G
#
# Each task renders its share of the archive on the cores that it is given:
#
#   job=$(sbatch --parsable slurm_array.sh ARCHIVE OUT)
#   sbatch --dependency=afterany:$job --wrap "somnophone batch ARCHIVE -o OUT --summary-only"
#
# Submit it again to redo what failed or was cut off.
set -euo pipefail

somnophone batch "$1" -o "$2" --timeout 30m \
    --shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT"
