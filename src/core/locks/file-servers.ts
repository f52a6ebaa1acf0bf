/** A process that serves files for others hides their holders, and is never one itself. It reads nothing. */
import type { Process, Snapshot } from '../machine/snapshot';

/** Systems cut a name to 15 characters. */
const VIRTUAL_MACHINE =
  /^(com\.apple\.Virtu|com\.docker\.|qemu|VBox|VirtualBox|vmware-vmx|prl_vm_app|hyperkit|vfkit|krunkit|OrbStack|cloud-hyperviso|vmmem|vmwp$|wsl(host|service)$)/i;
const FILE_SERVER =
  /^(virtiofsd|smbd|nfsd|ganesha\.nfsd|unfsd|diod|afpd|sftp-server|vsftpd|proftpd|pure-ftpd|rclone|syncthing|dropbox|onedrive|bird|fileproviderd|dllhost)$/i;
export const SERVER_NAMES = new RegExp(`${VIRTUAL_MACHINE.source}|${FILE_SERVER.source}`, 'i');
/** Whatever its name, a program that has one of these open is a file system or a virtual machine. */
export const SERVER_DEVICES = /^\/dev\/(fuse|kvm|(mac|osx)fuse\d+)$/;
const SYNCED_FOLDER =
  /\/(Dropbox|OneDrive|Google Drive|Nextcloud|iCloudDrive|Library\/(Mobile Documents|CloudStorage))[^/]*\//i;
/** FAT stamps in steps of two seconds. */
const STAMP_STEP_MS = 2000;

export function servesFiles({ name, inside, commandLine = [] }: Process): boolean {
  const isSmartServer = commandLine.some(
    (word, at) =>
      /(^|[\\/])(brz|bzr)(\.exe)?$/i.test(word) && commandLine.slice(at).some((next) => /^server?$/.test(next)),
  );
  return isSmartServer || SERVER_NAMES.test(name) || !!inside?.files.some(({ path }) => SERVER_DEVICES.test(path));
}

/** Others depend on it, even where it does hold the lock itself. */
export function isServer(process: Process): boolean {
  return (
    servesFiles(process) ||
    !!process.commandLine?.slice(1).some((word, at, words) => /^(serve|daemon)$/.test(word) && words[at - 1] !== '-m')
  );
}

/** It runs as one account for one client, gives out all of that account's files, and may not be looked into. */
export function isHiddenSession({ name, inside }: Process): boolean {
  return !inside && /ftp/.test(name);
}

const isWithin = (path: string, folder: string): boolean => `${path}/`.startsWith(folder.replace(/\/*$/, '/'));

/** Whether a server shows that it gives out this lock's folder: by its arguments, or by a file that it has open there. */
export function sharesFolder({ commandLine = [], inside }: Process, path: string): boolean {
  const named = commandLine.slice(1).flatMap((word) => word.split(/[=,]/).filter((part) => /^\/./.test(part)));
  const control = /^.*?\.(git|hg|bzr|svn)(?=\/)/s.exec(path)?.[0];
  return (
    named.some((folder) => isWithin(path, folder)) ||
    (!!control && !!inside?.files.some((file) => isWithin(file.path, control)))
  );
}

/** Why another machine may have made the file, as a clause. */
export function sharedOut(
  lock: { path: string; madeMs?: number; modifiedMs?: number },
  { exported = [] }: Snapshot,
): string | undefined {
  const { path, madeMs = -Infinity, modifiedMs = Infinity } = lock;
  const share = exported.find(({ folder }) => isWithin(path, folder));
  if (share) return `this folder is shared with other machines over ${share.protocol}`;
  // A file that arrives keeps the time at which it was written elsewhere.
  const hasArrived = SYNCED_FOLDER.test(path.replaceAll('\\', '/')) && modifiedMs + STAMP_STEP_MS < madeMs;
  return hasArrived ? 'it was synced here from another machine' : undefined;
}
