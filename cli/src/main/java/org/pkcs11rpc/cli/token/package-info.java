/** Resolves a URI to a token, a login and a key. */
@NullMarked
package org.pkcs11rpc.cli.token;

import org.jspecify.annotations.NullMarked;
