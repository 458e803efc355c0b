/** PINs and logins, and the guards that keep a token from being locked. */
@NullMarked
package org.pkcs11rpc.keystore.login;

import org.jspecify.annotations.NullMarked;
