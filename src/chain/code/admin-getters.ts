/**
 * The getters by which contracts name whoever controls them. Scans, audits and upgrade checks all
 * read these.
 */
export const ADMIN_GETTERS = [
  'owner()',
  'admin()',
  'defaultAdmin()',
  'governance()',
  'governor()',
  'authority()',
  'controller()',
  'rescuer()',
];

/** These name who may take over. */
export const PENDING_ADMIN_GETTERS = ['pendingOwner()', 'pendingAdmin()', 'pendingDefaultAdmin()'];
