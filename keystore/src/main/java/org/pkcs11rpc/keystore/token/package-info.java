/** Runs a job on a token, and retries it after a lost connection, session or login. */
@NullMarked
package org.pkcs11rpc.keystore.token;

import org.jspecify.annotations.NullMarked;
