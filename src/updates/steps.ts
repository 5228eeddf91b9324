export const REFRESH = "update_refresh_package_index";
export const PREVIEW = "update_preview_upgrades";
export const APPLY = "update_apply_upgrades";
export const CHECK_REBOOT = "update_check_reboot_required";
/** Follows the others only under `--reboot`. No host starts there, since whether it is needed may change. */
export const REBOOT = "update_reboot";

/** In the order that a host takes them. */
export const STEPS = [REFRESH, PREVIEW, APPLY, CHECK_REBOOT] as const;

export type UpdateStep = typeof STEPS[number];
export type AnyStep = UpdateStep | typeof REBOOT;
