// The package's index would also install a global dispatcher, which every other extension's `fetch` then uses.
declare module 'undici/lib/dispatcher/client.js' {
  import { Client } from 'undici';
  export default Client;
}
