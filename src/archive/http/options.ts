// How an archive is reached. docs/settings.md explains each option.

export interface TlsOptions {
  caFile?: string;
  certFile?: string;
  keyFile?: string;
}

export interface TransportOptions extends TlsOptions {
  /** In milliseconds. */
  timeout: number;
  proxyFromEnv?: boolean;
}

export interface CredentialOptions extends Pick<TransportOptions, "timeout"> {
  username?: string;
  password?: string;
  token?: string;
  tokenFile?: string;
  tokenCommand?: string;
  oauthTokenUrl?: string;
  oauthClientId?: string;
  oauthClientSecret?: string;
  oauthScope?: string;
}

export interface HttpOptions extends TransportOptions, CredentialOptions {
  headers?: Record<string, string>;
  maxRequestsPerSecond?: number;
}
