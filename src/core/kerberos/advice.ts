/** What a person can do about Kerberos. Windows gets its tickets at sign-in, and has no kinit. */
export const kerberosAdvice =
  process.platform === 'win32'
    ? {
        checkTicket: 'Windows has one if you are signed in to a domain',
        getTicket: 'Sign in to Windows with a domain account, on its network or VPN, then try again.',
        getAccess: 'Sign in to Windows as a user who has access, and check the clock.',
        getLibrary: 'Use a password.',
        library: 'SSPI',
      }
    : {
        checkTicket: 'klist shows whether you have a valid one',
        getTicket: 'Run kinit, then try again.',
        getAccess: 'Run kinit as a user who has access, and check the clock.',
        getLibrary: "Install your system's Kerberos library, or use a password.",
        library: 'GSSAPI',
      };
