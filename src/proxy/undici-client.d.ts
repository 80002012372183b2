// undici's HTTP/1.1 client alone loads about 50 ms faster than the package. Of its request methods, it has only `dispatch`.
declare module 'undici/lib/dispatcher/client.js' {
  export { Client as default } from 'undici';
}
