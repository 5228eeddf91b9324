/** A worker runs the same entry module as the command, and this name tells it to serve tasks instead. */
export const WORKER_NAME = "astu tasks";
